from .holter import write_report as write_report
