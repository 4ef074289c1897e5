"""The intermediate forms: terms (numbers), gates (structure), the typed model, and its lowering."""
