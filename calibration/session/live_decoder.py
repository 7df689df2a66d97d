"""What decodes a session's EEG as it comes: the participant's own model, or else the starter."""

from contextlib import suppress
from dataclasses import dataclass

from calibration.paradigm.settings import SessionSettings
from calibration.session.amplifier_link import AmplifierLink
from calibration.session.folder import SessionFolder
from calibration.session.models import model_in_use
from rtbci.engine import EngineOptions
from rtbci.errors import UserError, warn
from rtbci.model import Model, load_model
from rtbci.online.consumer import Consumer
from rtbci.online.outputs import Outputs


@dataclass(frozen=True)
class LiveDecoder:
    consumer: Consumer
    name: str


def starter_for(link: AmplifierLink, settings: SessionSettings) -> Model:
    return load_model("starter")


def learning_consumer(
    model: Model,
    link: AmplifierLink,
    outputs: Outputs | None = None,
    *,
    learn: bool = True,
    continuous: bool = True,
) -> Consumer:
    """A consumer that learns and gives estimates, as far as the model can."""
    continuous = continuous and model.continuous is not None
    learn = learn and model.decoder.start_run(adapt=True).can_learn
    return Consumer(model, link.source, EngineOptions(learn=learn, continuous=continuous), outputs)


def first_decoder(
    link: AmplifierLink, folder: SessionFolder, settings: SessionSettings
) -> LiveDecoder | None:
    """A decoder for the session's classes on this amplifier, if there is one without training."""
    try:
        model = model_in_use(folder)
        if model is not None and set(model.classes) == set(settings.classes):
            return LiveDecoder(learning_consumer(model, link), "the model in use")
    except UserError as error:
        warn(f"The model in use cannot give feedback. {error}")
    with suppress(UserError):
        if set((starter := starter_for(link, settings)).classes) == set(settings.classes):
            return LiveDecoder(learning_consumer(starter, link), "the starter")
    return None
