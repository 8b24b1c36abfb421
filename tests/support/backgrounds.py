"""Background files for the chart."""

import contextlib
import io
import math
import sqlite3

from PIL import Image


def tile_of(lat, lon, zoom):
    """The column and MBTiles row of a place, with their fractions, by OpenStreetMap's slippy-map formula."""
    south_of_top = (1 - math.log(math.tan(math.radians(lat)) + 1 / math.cos(math.radians(lat))) / math.pi) / 2
    return (lon + 180) / 360 * 2**zoom, (1 - south_of_top) * 2**zoom


def png(colour, spot=None):
    """A tile, perhaps with a red square at a fraction across and up it."""
    image, file = Image.new("RGB", (256, 256), colour), io.BytesIO()
    if spot:
        x, y = round(spot[0] * 256), round((1 - spot[1]) * 256)
        image.paste("red", (x - 4, y - 4, x + 4, y + 4))
    image.save(file, "PNG")
    return file.getvalue()


def write_mbtiles(path, tiles, **metadata):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*key, data) for key, data in tiles.items()])
