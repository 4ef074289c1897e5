"""Shorthand for writing small Open-PSA models."""

TIME = "<system-mission-time/>"


def tag(element, /, *children, **attributes):
    """An element. A number among its children is a <float>."""
    inside = "".join(child if isinstance(child, str) else f'<float value="{child}"/>' for child in children)
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{element}{written}>{inside}</{element}>"


def refs(names):
    return [tag("event", name=name) for name in names.split()]


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def basic(name, *expression, **attributes):
    return tag("define-basic-event", *expression, name=name, **attributes)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def group(model, members, probability, factors):
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members.split())),
        tag("distribution", probability),
        tag("factors", *(tag("factor", value, level=level) for level, value in factors.items())),
        name="group",
        model=model,
    )


def single(expression, *definitions):
    """A tree whose top event is one basic event."""
    return [gate("top", *refs("a")), basic("a", expression), *definitions]


def save(folder, definitions, name="tree.xml"):
    """A file with each definition on its own line, from line 2."""
    path = folder / name
    lines = ['<opsa-mef><define-fault-tree name="tree">', *definitions, "</define-fault-tree></opsa-mef>"]
    path.write_text("\n".join(lines), encoding="utf-8")
    return path
