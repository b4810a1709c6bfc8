# Draw no figures
trainer: {callbacks: null}
