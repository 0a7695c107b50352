"""DMX over the network, by sACN (ANSI E1.31) and Art-Net, or through a USB interface."""
