"""What a server keeps on its disk: runs, saved runs, links, assignments, uploads and backups."""
