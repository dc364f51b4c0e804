#!/bin/sh
# Makes the keys and Grafana's token at the first start, and then runs `ringtree`.
set -eu

# With a public key of your own in the volume, the private one can stay elsewhere.
if [ ! -e ringtree.key.pub ]; then
  ringtree keygen --key ringtree.key >/dev/null
  rm -f grafana/token
fi

if [ -e ringtree.key ] && [ ! -e grafana/token ]; then
  mkdir -p grafana
  ringtree token --key ringtree.key --scope read >grafana/token.new
  # Grafana runs as another user. It gets this folder alone, never the private key.
  chmod 644 grafana/token.new
  mv grafana/token.new grafana/token
fi

exec ringtree "$@"
