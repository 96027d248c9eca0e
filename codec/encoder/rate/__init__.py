"""Rate control, built on one model.

Each frame has a curve of bits against the base QP (`curves`), which what has been coded corrects
and whose uncertainty is tracked (`model`). The base QP heads for the value at which the frames
up to a horizon would just spend what is left (`budget`), so a debt or a surplus is spread over
all of them. It gets there slowly, never far from its neighbours' (`control`). Where bits are
promised exactly, by the buffer, by a live stream's tolerance or at a file's end, what breaks the
promise is coded again (`trials`).
"""
