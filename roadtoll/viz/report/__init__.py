"""report.html: one page that works offline. Its markup, style and scripts are in assets/."""
