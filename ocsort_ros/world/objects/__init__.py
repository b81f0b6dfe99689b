"""The one model of an object in metres, which serves one camera and several."""
