"""Host tools for the microholter ECG recorder."""
