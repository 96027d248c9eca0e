"""Measures of picture quality."""

from atomvc.metrics.peak_snr import PsnrReport, psnr

__all__ = ["PsnrReport", "psnr"]
