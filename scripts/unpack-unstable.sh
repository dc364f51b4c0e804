#!/usr/bin/env bash
# Unpacks packages of Debian unstable into .cache/unstable/<package>, for the tests and the benchmark.
# It needs no root and installs nothing: apt gets its own source list and state, with the mirror
# that this machine already uses. A package that is unpacked stays until its folder is deleted.
#
#   scripts/unpack-unstable.sh nats-server victoria-metrics
set -euo pipefail

if (($# == 0)); then
  echo "usage: $0 PACKAGE..." >&2
  exit 2
fi
cache=$(cd "$(dirname "$0")/.." && pwd)/.cache/unstable

missing=()
for package in "$@"; do
  if [[ ! $package =~ ^[a-z0-9][a-z0-9+.-]+$ ]]; then
    echo "$0: \"$package\" is not the name of a Debian package" >&2
    exit 2
  fi
  [[ -d $cache/$package ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

# The label leaves out the security archive, which has no unstable suite.
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
if [[ -z $mirror ]]; then
  echo "$0: apt knows no Debian mirror; run \"apt-get update\" on a Debian system first" >&2
  exit 1
fi

mkdir -p "$cache"
work=$(mktemp -d "$cache/.apt-XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir -p lists/partial cache empty
touch status
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror unstable main" >sources.list
cat >apt.conf <<CONF
Dir::Etc::SourceList "$work/sources.list";
Dir::Etc::SourceParts "$work/empty";
Dir::State::Lists "$work/lists";
Dir::State::Status "$work/status";
Dir::Cache "$work/cache";
Acquire::Languages "none";
// The system's hooks look after the system's own lists and cache.
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
CONF

apt-get -c apt.conf -qq --error-on=any update
for package in "${missing[@]}"; do
  apt-get -c apt.conf -qq download "$package"
  # The folder gets its name last, so an interrupted run leaves no half package.
  dpkg-deb -x "$package"_*.deb "$package.unpacked"
  mv "$package.unpacked" "$cache/$package"
done
