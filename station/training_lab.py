"""A training lab with work at every stage."""

from decimal import Decimal
from pathlib import Path

from ..errors import InputError
from ..lab.live import Lab
from ..language.current import Language, speaking
from ..models.database import is_lab
from .training_stage import IN_TUNNEL, RUN, Stage


def open_training_lab(folder: Path, language: Language) -> None:
    """Makes it, unless it is there."""
    if is_lab(folder):
        with Lab(folder) as lab, lab.looking() as view:
            if not view.register.training:
                raise InputError(f"{folder} is a real lab. Name a new folder for training.")
        return
    with speaking(language), Stage(folder, language) as stage:
        _act_out(stage)


def _act_out(stage: Stage) -> None:
    """Each scene begins so many hours before now."""
    for days_ago in range(39, 5, -1):
        with stage.scene(hours_ago=24 * days_ago), stage.acting(stage.who) as act:
            stage.check_balance(act)
    with stage.scene(hours_ago=120):
        stage.whole_tk01b("TRAINING-1")
    with stage.scene(hours_ago=72):
        stage.tk03_to_the_freezer("TRAINING-2")
    with stage.scene(hours_ago=44):
        filters = stage.prepared("TRAINING-3", "dbfz-tk03", "105", runs=2)
    with stage.scene(hours_ago=30):
        conditioned = stage.register("TRAINING-4", "dbfz-tk02", runs=2)
        stage.put(conditioned, "desiccator")
    with stage.scene(hours_ago=11):
        media = stage.register("TRAINING-5", "dbfz-tk01b", runs=2)
        stage.put(media, "1")
        stage.treat(media, "180", with_tray=True)
    with stage.scene(hours_ago=1.5):
        stage.weigh(media[:1])
        stage.weigh(media[1:2], drift_mg=Decimal("0.09"))
    with stage.scene(hours_ago=0.6):
        stage.sample(filters, ["R1"], {**RUN, **IN_TUNNEL}, returning=filters[:1])
    with stage.scene(hours_ago=0.05):
        media = stage.register("TRAINING-6", "tfz", runs=2)
        stage.put(media, "2")
        stage.put(media, "120", with_tray=True)
        stage.register("TRAINING-7", "dbfz-tk01b", runs=1)
