"""Nothing in a release's folder is changed, added or removed."""

import hashlib
from pathlib import Path

import pytest

RELEASES = Path(__file__).resolve().parents[1] / "releases"

# The SHA-256 of each release's list of checksums. A line is added for a release, and never changed.
FROZEN = {
    "b9a507c": "e26ec54c5ffef374d28d969bbe50d62230572fdeebb1e9fca795a0f690fb4c36",
    "74cec5a": "e420211ba500df02dade1711557747114636ff84be785739fa8bc7eeb7f457f2",
}


def checksum(file):
    return hashlib.sha256(file.read_bytes()).hexdigest()


def test_every_release_is_frozen():
    assert {folder.name for folder in RELEASES.iterdir() if folder.is_dir()} == set(FROZEN)


@pytest.mark.parametrize("release", FROZEN)
def test_files_are_unchanged(release):
    folder = RELEASES / release
    listing = folder / "SHA256SUMS"
    assert checksum(listing) == FROZEN[release]
    listed = {name: digest for digest, name in map(str.split, listing.read_text().splitlines())}
    # As with the shell's patterns, hidden files do not count.
    files = [file for file in folder.rglob("[!.]*") if file.is_file() and file.parent.name != "__pycache__"]
    assert {
        file.relative_to(folder).as_posix(): checksum(file) for file in files if file != listing
    } == listed
