from holter import app

app.run()
