"""What Measure shows of a job's limits: the verdict, the table, and the masks on their cuts."""

from nfff_core.jobs.frontend import gigahertz
from nfff_core.plot.html import judgement_banner, judgement_table
from nfff_dashboards import text
from nfff_dashboards.board import Content
from nfff_dashboards.pages.measure.advice import worded
from nfff_dashboards.pages.measure.tabs import Page, masks
from nfff_dashboards.pages.measure.work import Work


def verdict_on_limits(work: Work, is_whole: bool) -> str:
    """The verdict on all beams as HTML; empty without limits. Unless it `is_whole`, it is for the frequency on show, and says so."""
    if not work.job.specification:
        return ""
    judged = work.as_judged() if is_whole else work.all_beams
    banner = judgement_banner(judged.judgement_in(worded))
    if judged.selected == work.asked:
        return banner
    scope = f"at {gigahertz(work.frequency)} alone. The tab “Limits” judges every frequency that the job asks for."
    return text.paragraph(scope, "This verdict holds" if banner else "No limit applies") + banner


def limits(work: Work, page: Page) -> Content:
    """The table of checks at every judged frequency, and the masks on their cuts."""
    return {"table": judgement_table(work.as_judged().judgement_in(worded)), "limits-mask": masks(work)}
