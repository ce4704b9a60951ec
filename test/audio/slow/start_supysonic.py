"""Serves the music in argv[2] with Supysonic on a free loopback port, and prints the port.

Its state goes in argv[1]. No configuration file is read, and Last.fm stays off, since it has no key.
"""

import logging
import os
import sys

from pony.orm import db_session
from supysonic.config import DefaultConfig
from supysonic.managers.folder import FolderManager
from supysonic.managers.user import UserManager
from supysonic.scanner import Scanner
from supysonic.web import create_application
from werkzeug.serving import make_server

state, music = sys.argv[1:]
config = DefaultConfig()
config.BASE["database_uri"] = f"sqlite:///{state}/supysonic.db"
config.WEBAPP.update(cache_dir=state, mount_webui=False)
config.DAEMON.update(socket=f"{state}/daemon.sock", run_watcher=False)
application = create_application(config)

with db_session:
    UserManager.add("ann", os.environ["EARMARK_SUBSONIC_PASSWORD"])
    FolderManager.add("music", music)
scanner = Scanner()
scanner.queue_folder("music")
scanner.run()

logging.getLogger("werkzeug").setLevel(logging.INFO)
server = make_server("127.0.0.1", 0, application, threaded=True)
print(server.port, flush=True)
server.serve_forever()
