"""Turn a dossier into a page: templates, plots and drawings. Nothing here asks the evaluator."""
