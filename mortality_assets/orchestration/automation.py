"""The yearly refresh: one small job that calls the planner, its schedule and its sensor."""

import time
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.fingerprint import fingerprint
from mortality_assets.derivation.task import Action
from mortality_assets.orchestration.instance import database_errors
from mortality_assets.orchestration.partitions import identifier
from mortality_assets.orchestration.refresh import Refresh
from mortality_assets.orchestration.workbench import as_failure
from mortality_assets.study.head import Refresh as RefreshSettings
from mortality_assets.study.load import study_key

_SETTLE_SECONDS = 2


def _refresh_job(folder: Path, home: Path) -> dg.JobDefinition:
    """A schedule cannot add partitions, and cannot know where a wave of changes stops."""
    name = identifier(study_key(folder))

    @dg.op(name=f"plan_and_run_{name}")
    def plan_and_run(context: dg.OpExecutionContext) -> None:
        refresh = Refresh(context.instance, home, context.log.info)
        refresh.tags = {"mortality/refresh": context.run.run_id}
        if origin := context.run.remote_job_origin:
            refresh.location = origin.location_name
        with as_failure(), database_errors(home):
            (outcome,) = refresh.run([folder])
        context.log.info(f"Computed {len(outcome.plan.with_action(Action.COMPUTE))} partitions.")
        problems = list(outcome.errors)
        for node, finding in outcome.plan.failed_checks():
            message = f"{node}: {finding.check}: {finding.message}"
            (problems.append if finding.blocks else context.log.warning)(message)
        if problems:
            raise dg.Failure("\n".join(problems), allow_retries=False)

    @dg.job(
        name=f"{name}_refresh",
        description="Adds the periods that the data now cover and computes what is stale, "
        "as `mortality run` does.",
        config={"loggers": {"console": {"config": {"log_level": "INFO"}}}},
    )
    def job() -> None:
        plan_and_run()

    return job


def _sensor(job: dg.JobDefinition, folder: Path, home: Path, seconds: int) -> dg.SensorDefinition:
    """It launches on change and not on staleness, so a failure is launched once."""
    study = study_key(folder)

    @dg.sensor(
        name=f"{identifier(study)}_deliveries",
        description="Starts a refresh when study.toml, a data file or the code has changed.",
        job=job,
        minimum_interval_seconds=seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def deliveries(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cache = FileCache(home / "cache" / study)
        state = fingerprint(folder, cache)
        if state == context.cursor:
            return dg.SensorResult(skip_reason="Nothing has changed since the last launch.")
        time.sleep(_SETTLE_SECONDS)
        if fingerprint(folder, cache) != state:
            return dg.SensorResult(skip_reason="A delivery is still arriving.")
        return dg.SensorResult([dg.RunRequest()], cursor=state)

    return deliveries


def refresh_definitions(folder: Path, settings: RefreshSettings, home: Path) -> dg.Definitions:
    job = _refresh_job(folder, home)
    schedule = dg.ScheduleDefinition(
        name=f"{identifier(study_key(folder))}_yearly",
        job=job,
        cron_schedule=settings.cron,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    sensors = [_sensor(job, folder, home, settings.poll_seconds)] if settings.poll_seconds else []
    return dg.Definitions(jobs=[job], schedules=[schedule], sensors=sensors)
