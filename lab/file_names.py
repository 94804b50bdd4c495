"""This module names the files that are kept beside the ledger in a lab's folder."""

KEY_FILE = "signing-key.pem"
CHECKPOINTS_FILE = "checkpoints.txt"
ALERTS_FILE = "alerts.txt"
SERVE_LOCK = "serve.lock"
SIGNING_LOCK = "signing.lock"
