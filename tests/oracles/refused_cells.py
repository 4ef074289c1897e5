"""Every cell that relc refuses, with its code. Any other refusal fails the tests, and so does a row that is stale."""

EVERY = None
FIRST_FAILURE = ["reliability", "unreliability", "mttf", "blife", "density", "hazard", "sensitivity"]

SAMPLED = ["sampled", "degradation", "competing", "shared_sampled", "shared_only"]
TESTED = ["tested", "tested_repaired"]
RECOVERING = ["markov_mended", "markov_restarted", "repairable", "repairable_private", "repairable_shared", *TESTED]
WITHOUT_CONSTANT_RATES = ["weibull", "normal", "lognormal", "gamma", "uniform", "triangular", "loglogistic", "fitted"]
WITHOUT_CONSTANT_RATES += [*SAMPLED, *TESTED, "shared_discrete", "standby", "standby_worn"]
REDUNDANT = ["parallel", "kofn", "shared", "network", "fault", "demand", "node", "cycle"]

# Kinds, structures, queries, code. The first matching row counts.
REFUSALS = [
    (EVERY, ["mission"], ["mttf"], "no-meaning"),
    (RECOVERING, ["standby"], EVERY, "unsupported"),
    (TESTED, ["mission"], EVERY, "recovers"),
    (RECOVERING, ["mission"], ["posterior", "birnbaum"], "unsupported"),
    (["discrete", "markov"], ["standby"], EVERY, "unsupported"),
    (["shared_sampled", "shared_only", "shared_discrete", "common_cause"], ["standby"], EVERY, "unsupported"),
    (EVERY, ["standby"], ["posterior"], "unsupported"),
    (EVERY, ["standby"], ["birnbaum"], "no-meaning"),
    (TESTED, REDUNDANT, FIRST_FAILURE, "recovers"),
    (WITHOUT_CONSTANT_RATES, ["non_coherent"], FIRST_FAILURE, "recovers"),
    (EVERY, ["non_coherent", "mission"], ["frequency"], "unsupported"),
    (SAMPLED, EVERY, ["frequency"], "unsupported"),
]


def refusal_code(*cell):
    """For a kind, a structure and a query; None if it has an answer."""
    for *choices, code in REFUSALS:
        if all(names is EVERY or name in names for name, names in zip(cell, choices, strict=True)):
            return code
