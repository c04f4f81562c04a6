"""Train an agent and print its exact gap: the same as `cyclic-inv train`."""

import sys

from cyclic_inv_env.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
