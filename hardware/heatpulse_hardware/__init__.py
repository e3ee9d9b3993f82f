"""The designs of the boards, as plain data, and the programs that check them and make their files."""
