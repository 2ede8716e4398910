"""python -m bench.live COMMAND"""

from bench.command import run
from bench.live.launches import idle, memory, messaging
from bench.live.reloading import reload
from bench.live.stops import site

if __name__ == "__main__":
    run(site, messaging, memory, idle, reload)
