from Cython.Build import cythonize
from setuptools import setup

setup(ext_modules=cythonize("buried_sphere.pyx", language_level=3))
