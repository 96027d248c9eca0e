"""All that the format defines. An edit here, or in `bitstream`, can break stored streams.

Start at `unit_decoder`, the loop over a unit's frames, and `coded_frame`, the way to a picture.
"""
