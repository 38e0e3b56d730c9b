"""report.html: the rule, the findings, structures, plots and tables, in one offline file."""
