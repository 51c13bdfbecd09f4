"""The tables of each example's README, with the published figures. The slowest comes first."""

from tests.examples.readmes.catalogue import (
    borkum,
    egypt,
    invented,
    madeira,
    pantelleria,
    sardinia,
    terceira,
)

TABLES = {
    "roadmap": invented.ROADMAP,
    "sardinia": sardinia.TABLES,
    "egypt": egypt.TABLES,
    "terceira": terceira.TABLES,
    "madeira": madeira.TABLES,
    "borkum": borkum.TABLES,
    "pantelleria": pantelleria.TABLES,
    "sand-point": invented.SAND_POINT,
    "arctic": invented.ARCTIC,
    "minigrid": invented.MINIGRID,
    "village": invented.VILLAGE,
}
