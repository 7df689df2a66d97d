"""Windows and the widgets they share. The only Qt in this package."""
