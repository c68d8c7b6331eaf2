"""A cantilever behind a UM-Bridge server: `pip install umbridge`, `python server.py [PORT]`."""

import functools
import sys

import umbridge
from aiohttp import web

LENGTH = 2.0
WIDTH = 0.05


class Cantilever(umbridge.Model):
    def get_input_sizes(self, config):
        return [3]

    def get_output_sizes(self, config):
        return [1]

    def supports_evaluate(self):
        return True

    def __call__(self, parameters, config):
        force, modulus, height = parameters[0]
        return [[4 * force * LENGTH**3 / (modulus * WIDTH * height**3)]]


if __name__ == "__main__":
    # The package listens on every interface, and has no option for the address.
    web.run_app = functools.partial(web.run_app, host="127.0.0.1")
    umbridge.serve_models([Cantilever("cantilever")], int(sys.argv[1]) if sys.argv[1:] else 4242)
