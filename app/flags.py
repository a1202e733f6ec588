"""The options that several commands share. None stands for the default, or for what a saved result used."""

from typing import Annotated

from typer import Argument, Option

ModelFile = Annotated[str, Argument(metavar="MODEL", help="A model file, or a saved JSON result to repeat.")]
Json = Annotated[bool, Option("--json", help="Print JSON, not tables.")]
Report = Annotated[str | None, Option(metavar="FILE.html", help="Also write a self-contained report.")]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the model. Repeatable.")]
Engine = Annotated[str | None, Option(metavar="NAME", help="auto (the default), analytic, pde, sim or simpy.")]
Method = Annotated[str | None, Option(metavar="NAME", help="The pde engine's scheme: default or paper.")]
Seed = Annotated[int | None, Option(metavar="N", help="Repeats a simulation. Default: drawn, and printed.")]
Confidence = Annotated[float | None, Option(metavar="P", help="Of a simulator's intervals. Default: 0.95.")]
Precision = Annotated[
    float | None, Option(metavar="X", help="A simulator's relative half-width on unavailability. Default: 0.01.")
]
Tolerance = Annotated[float | None, Option(metavar="X", help="A solver's relative error. Default: 1e-6.")]
MaxSeconds = Annotated[float | None, Option(metavar="S", help="For each run of an engine. Default: 60.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Local cores to use. Changes no number. Default: 1.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to spread the work over.")]
Bootstrap = Annotated[
    int | None, Option(metavar="N", help="Resample observed times N times, for the uncertainty in the data.")
]

SHARED = {
    "json": Json,
    "report": Report,
    "set": Set,
    "seed": Seed,
    "confidence": Confidence,
    "precision": Precision,
    "tolerance": Tolerance,
    "max_seconds": MaxSeconds,
    "jobs": Jobs,
    "scheduler": Scheduler,
}
