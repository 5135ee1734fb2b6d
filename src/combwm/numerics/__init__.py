"""Numerical foundations: the kernel decorator, SIMD code, random streams and linear algebra."""
