from reader_oracles import *  # noqa: F403
