"""What a server keeps on its disk: runs, saved runs, links, uploads and backups."""
