market: eurodollar
data: {simulated: true, curve: curve.csv, futures: {path: futures.csv}, series: mood.csv}
strategies: [hold.py]
