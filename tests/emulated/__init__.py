"""Tests on Windows under Wine and on ARM64 Linux under qemu-user, both run from x86-64 Linux."""
