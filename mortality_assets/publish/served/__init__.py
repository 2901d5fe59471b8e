"""The documents that ``mortality ui`` serves beside Dagster's pages."""

#: What follows this in a path names a document. A link that starts with it therefore works from
#: any page of the UI, under any prefix. No study's key has a tilde.
DOCUMENTS = "~published/"
#: A period's documents, with all sexes: the text of the link, and the name in the address.
OF_A_PERIOD = {"report": "report.html", "report as PDF": "report.pdf", "workbook": "tables.xlsx"}
