"""All that the format defines. An edit here, or in `bitstream`, can break stored streams."""
