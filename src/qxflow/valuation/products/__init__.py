"""The products, one file each. `declaration` says what a file states; `registry` lists them."""
