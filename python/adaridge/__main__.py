"""``python -m adaridge``."""

from adaridge._cli import main

if __name__ == "__main__":
    main(prog_name="adaridge")
