"""Tables of signals, as the file readers give them and the genome search takes them."""
