"""What each report says: a result in, a :class:`~geoidkit.ui.report.Report` out."""
