"""The rules of the cursor task. The caller brings the time, and shows what it is handed."""
