"""The algorithm ``sampledata``."""

from __future__ import annotations

from ..framework import Algorithm, FolderOutput, Help, Run

OUTPUT = FolderOutput("OUTPUT", "Sample folder", help="It is created if it does not exist.")


class SampleData(Algorithm):
    """Writes the made-up region."""

    ID = "sampledata"
    TITLE = "Sample data"
    TAGS = ("example", "tutorial", "synthetic", "demo", "closed loop")
    HELP = Help(
        purpose="Writes a made-up mountain region with every kind of input and its exact truth.",
        needs="Nothing but a folder.",
        gives="A global model, a DEM, anomalies, and gravity, GNSS, astronomical, torsion balance "
        "and levelling surveys, with the true geoid, quasigeoid and deflections. Its README.txt "
        "lists the files.",
        method="Point masses under GRS80, some of which shape the ground.",
        next_step="Run Geoid on anomalies.tif, model.gfc and dem.tif, as the tutorial does.",
    )
    PARAMETERS = (OUTPUT,)

    def compute(self, run: Run) -> None:
        from ...algorithms.sample.region import make_sample_region
        from ...formats.sample import write_sample_region

        write_sample_region(run.draft(OUTPUT), make_sample_region(progress=run.progress))
