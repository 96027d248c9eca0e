"""From pictures as files hold them to upright 8-bit 4:2:0 frames of one size and colours."""
