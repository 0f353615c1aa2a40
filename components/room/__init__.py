"""The control room. Python lays it out from what a plant declares; `assets/js/room` keeps it live."""
