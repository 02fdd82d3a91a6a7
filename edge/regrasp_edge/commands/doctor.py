"""`regrasp-edge doctor`: check the whole device, and say how to mend each fault."""

import argparse

from regrasp_edge.command_line import add_json_option, print_json
from regrasp_edge.diagnosis import Finding, Verdict, diagnose
from regrasp_edge.service.state import add_state_option, state_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_option(parser)
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    findings = []
    for finding in diagnose(state_from(args)):
        findings.append(finding)
        if not args.json:
            verdict = (
                finding.verdict.upper() if finding.verdict is Verdict.FAULT else finding.verdict
            )
            print(f"{verdict:8}{finding.check:15}{finding.message}", flush=True)

    faults, skipped = _names(findings, Verdict.FAULT), _names(findings, Verdict.SKIPPED)
    if args.json:
        checks = {f.check: {"verdict": f.verdict, "message": f.message} for f in findings}
        print_json({"ok": not (faults or skipped), "checks": checks})
    elif faults:
        print(f"\nNot ready. Mend: {faults}.")
    elif skipped:
        print(f"\nNot checked: {skipped}.")
    elif bench_only := ", ".join(finding.check for finding in findings if finding.bench_only):
        print(f"\nIt works on the bench, and is not for use on a person. See: {bench_only}.")
    else:
        print("\nReady for therapy.")
    return 1 if faults or skipped else 0


def _names(findings: list[Finding], verdict: Verdict) -> str:
    return ", ".join(finding.check for finding in findings if finding.verdict is verdict)
