"""The yearly refresh: one small job that calls the planner, its schedule and its sensor."""

import time
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.file_cache import FileCache
from mortality_assets.derivation.fingerprint import fingerprint
from mortality_assets.derivation.home import cache_folder
from mortality_assets.derivation.task import Action
from mortality_assets.orchestration.instance import database_errors
from mortality_assets.orchestration.internals import QUIET
from mortality_assets.orchestration.partitions import identifier
from mortality_assets.orchestration.refresh import Refresher
from mortality_assets.orchestration.run_tags import work_of
from mortality_assets.orchestration.steps import as_failure
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.head import RefreshSettings
from mortality_assets.study.load import study_key

_SETTLE_SECONDS = 2


def _refresh_job(folder: Path, earlier: Sequence[Path], home: Path) -> dg.JobDefinition:
    """A schedule cannot add partitions, and cannot know how far a change reaches."""
    name = identifier(study_key(folder))

    @dg.op(name=f"plan_and_run_{name}")
    def plan_and_run(context: dg.OpExecutionContext) -> None:
        with as_failure(), database_errors(home):
            *_, refresh = Refresher.within(context, home).run([*earlier, folder])
        plan, problems = refresh.plan, refresh.errors
        done = [task for task in plan.tasks.values() if task.done and not task.failure]
        context.instance.add_run_tags(context.run_id, work_of(done))
        computed = [f"{t.node}: {t.reason}" for t in done if t.action is Action.COMPUTE]
        context.log.info("\n".join([f"Computed {len(computed)} partitions.", *computed]))
        for note in refresh.study.unused_years() if refresh.study else ():
            context.log.warning(note)
        failed = sorted(
            plan.failed_checks(), key=lambda pair: (pair[1].accepted, not plan.is_new(*pair))
        )
        for node, finding in failed:
            message = f"{node}: {finding.check}: {finding.message}"
            if finding.blocks:
                problems.append(message)
            elif finding.accepted:
                context.log.info(f"Accepted: {message} Reason: {finding.reason}")
            else:
                context.log.warning(
                    f"{'New' if plan.is_new(node, finding) else 'As before'}: {message}"
                )
        if problems:
            raise dg.Failure("\n".join(problems), allow_retries=False)

    @dg.job(
        name=f"{name}_refresh",
        description="Adds the periods that the data now cover and computes what is stale, "
        "as `mortality run` does.",
        config=QUIET,  # The UI has the log. The terminal would add a traceback to each message.
        executor_def=dg.in_process_executor,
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
        cache = FileCache(cache_folder(home, study))
        state = fingerprint(folder, cache, publications)
        if state == context.cursor:
            return dg.SensorResult(skip_reason="Nothing has changed since the last launch.")
        time.sleep(_SETTLE_SECONDS)
        if fingerprint(folder, cache, publications) != state:
            return dg.SensorResult(skip_reason="A delivery is still arriving.")
        return dg.SensorResult([dg.RunRequest()], cursor=state)

    return deliveries


def refresh_definitions(
    folder: Path, earlier: Sequence[Path], settings: RefreshSettings, home: Path
) -> dg.Definitions:
    """``earlier`` are the loaded studies that this one rests on. Its job refreshes them first."""
    job = _refresh_job(folder, earlier, home)
    schedule = dg.ScheduleDefinition(
        name=f"{identifier(study_key(folder))}_yearly",
        job=job,
        cron_schedule=settings.cron,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    sensors = [_sensor(job, folder, home, settings.poll_seconds)] if settings.poll_seconds else []
    return dg.Definitions(jobs=[job], schedules=[schedule], sensors=sensors)
