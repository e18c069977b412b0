"""The tests of Shin, Hauck and McClarren, beside the figures that they print."""
