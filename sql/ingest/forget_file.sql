-- A file that is to be read again, under another spelling.
DELETE FROM stored_{{ kind }} WHERE file = $file
