"""What Measure shows of a job's limits: the verdict, the table, and the masks on their cuts."""

from dataclasses import replace

from nfff_core.analysis.compliance import Judgement
from nfff_core.model.summary import gigahertz
from nfff_core.plot.html import judgement_banner, judgement_table
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.pages.measure.mending import worded
from nfff_dashboards.pages.measure.parts import Page, masks
from nfff_dashboards.pages.measure.work import Work


def verdict_on_limits(work: Work, is_whole: bool) -> str:
    """That of all beams. Unless it `is_whole`, it is for the frequency on show, and says so; empty without limits."""
    if not work.job.specification:
        return ""
    judged = work.as_judged() if is_whole else work.all_beams
    banner = judgement_banner(_judgement(judged))
    if judged.selected == work.asked:
        return banner
    scope = f"at {gigahertz(work.frequency)} alone. The tab “Limits” judges every frequency that the job asks for."
    return text.paragraph(scope, "This verdict holds" if banner else "No limit applies") + banner


def limits(work: Work, page: Page) -> Content:
    return {"table": judgement_table(_judgement(work.as_judged())), "limits-mask": masks(work)}


def _judgement(work: Work) -> Judgement:
    """With its advice in the page's terms."""
    checks = work.judgement().checks
    return Judgement(tuple(replace(check, cause=worded(check.cause), note=worded(check.note)) for check in checks))
